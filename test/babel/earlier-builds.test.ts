import { expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { spanNamed } from '../harness/spans';

// What the plugins wrote while a file's credits were the runtime's own array.
const BUILT = `var link=require("callspan/runtime");
function tiny(n) {var f=(typeof csc=="undefined"||--csc[0]<0)&&typeof cs=="function"?cs(0):void 0;try{
  if (n === 4999) throw new RangeError('last');
}catch(e){typeof csfail=="function"&&csfail(0,f,e);throw e}finally{f?.exit()}}
function main() {var f=(typeof csc=="undefined"||--csc[1]<0)&&typeof cs=="function"?cs(1):void 0;try{
  for (let n = 0; n < 5000; n++) try { tiny(n); } catch {}
}catch(e){typeof csfail=="function"&&csfail(1,f,e);throw e}finally{f?.exit()}}
main();
var cssites,csc;function cs(i,a,o){var s=((cssites||=link?.sites("app.js",[["tiny",2],["main",5]]))||{__callspanTraced:0})[i];csc=s?.credits;return s?.enter(a,o)}function csfail(i,f,e){cssites?.[i]?.fail(f,e)}`;

test('code that an earlier release built is traced, muted and counted', async () => {
  const { spans, stderr } = await traceApp(
    { 'app.js': BUILT },
    { env: { CALLSPAN_DETAIL: 'lean' } },
  );
  expect(stderr).toBe('');
  expect(spans.filter((span) => span.attributes['error.type'] === 'RangeError')).toHaveLength(1);
  const leftOut = spanNamed(spans, 'main').attributes['callspan.calls_left_out'];
  expect(leftOut + spans.length).toBe(5001);
});
