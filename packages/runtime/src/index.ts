export { VERSION } from './version';
export { messageOf, printable, reportFault, setWarningWriter, warnOnce } from './warn';
