import type { JSX } from 'preact';
import { clip, textOf } from '../../data/meaning';
import type { Attributes } from '../../data/span';
import { SourceLink } from '../ui/source-link';
import { Some } from './values';

const MAX_LINE = 2000;
const FRAME = /^(\s*at (?:[^(]*\(|async )?)(.+?):(\d{1,9})(:\d+)?(\)?)$/;
const FOREIGN = /^node:|[\\/]node_modules[\\/]/;

function Line({ text }: { text: string }): JSX.Element {
  const [, before, file, line, column = '', after] = FRAME.exec(text) ?? [];
  if (!file && /^\s+at /.test(text)) return <div class="frame">{text.trimStart()}</div>;
  if (!file) return <div>{text}</div>;
  const parts = file.split(/[\\/]/);
  const isWhole = file.startsWith('node:') || parts.filter(Boolean).length <= 3;
  const short = isWhole ? file : `…/${parts.slice(-3).join('/')}`;
  return (
    <div class={FOREIGN.test(file) ? 'frame foreign' : 'frame'}>
      {before!.trimStart()}
      <SourceLink place={{ file, line: Number(line) }} text={`${short}:${line}${column}`} />
      {after}
    </div>
  );
}

/** A stack trace in any language. Frames in V8's format link to the editor. */
export function Stack({ text }: { text: string }): JSX.Element {
  return (
    <div class="stack">
      <Some items={text.split(/\r?\n/)}>{(line) => <Line text={clip(line, MAX_LINE)} />}</Some>
    </div>
  );
}

export function Exception({ attributes }: { attributes: Attributes }): JSX.Element {
  const [type, message] = [attributes['exception.type'], attributes['exception.message']];
  const title = [textOf(type), textOf(message)].filter(Boolean).join(': ');
  const [own = '', ...causes] = textOf(attributes['exception.stacktrace']).split(/^Caused by: ?/m);
  const stack = own.startsWith(`${title}\n`) ? own.slice(title.length + 1) : own;
  return (
    <article class="card error">
      <h2>{clip(title, MAX_LINE) || 'Exception'}</h2>
      <Stack text={stack} />
      <Some items={causes}>
        {(cause) => {
          const [first = '', ...rest] = cause.split('\n');
          return (
            <div class="cause">
              <h2>
                <span class="dim">Caused by</span> {clip(first, MAX_LINE)}
              </h2>
              <Stack text={rest.join('\n')} />
            </div>
          );
        }}
      </Some>
    </article>
  );
}
