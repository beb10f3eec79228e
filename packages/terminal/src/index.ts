export { openInbox, type Inbox } from './inbox';
export { TreePrinter } from './printer';
export { renderTrace } from './render';
export { CallLog } from './call-log';
export { TopTable } from './top-table';
export { printText } from './stderr';
