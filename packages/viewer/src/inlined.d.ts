/** A script or style sheet, bundled for the browser by scripts/bundle.mjs. */
declare module '*?browser' {
  const text: string;
  export default text;
}
