declare const CALLSPAN_VERSION: string | undefined;

/** The build fills this in from the package's manifest. */
export const VERSION: string = typeof CALLSPAN_VERSION === 'string' ? CALLSPAN_VERSION : 'dev';
