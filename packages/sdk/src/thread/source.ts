// The thread's code as text, so that it needs no file and also starts from inside a bundle.
// @ts-expect-error The build bundles the file that it names.
import text from './main.ts?source';

export const source: string = text as string;
