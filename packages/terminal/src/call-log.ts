import {
  describeError,
  describeResult,
  printable,
  type CallObserver,
  type Frame,
} from '@callspan/runtime';
import { getHeapStatistics } from 'node:v8';
import { locationOf } from './cells';
import { currentScreen, printText } from './stderr';
import { clipAll, formatDuration, paint, spaces, widthOf, widthOfAll, type Piece } from './text';

const MAX_INDENT = 20;

/** Prints each entry and exit as it happens. */
export class CallLog implements CallObserver {
  entered(frame: Frame): void {
    const args = Object.entries(JSON.parse(frame.args ?? '{}') as object)
      .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
      .join(', ');
    print(frame, [['→ ', 'green'], [printable(frame.site.name), 'bold'], [`(${printable(args)})`]]);
  }

  ended(frame: Frame): void {
    const name = printable(frame.site.name);
    const took: Piece = [` ${formatDuration(frame.end - frame.start)}`, 'dim'];
    if (frame.failed) {
      const { type, message } = describeError(frame.outcome);
      print(frame, [
        ['✗ ', 'red'],
        [name],
        took,
        [printable(` ${type ? `${type}: ` : ''}${message}`), 'red'],
      ]);
    } else {
      const shown =
        (frame.site.recordsResult || frame.host.settings.results) && frame.outcome !== undefined;
      print(frame, [
        ['← ', 'blue'],
        [name],
        took,
        [shown ? ` = ${printable(describeResult(frame.site, frame.outcome))}` : ''],
      ]);
    }
  }
}

/** By the chain of callers, not by the stack, so that a call after an await lines up with its siblings. */
function depthOf(frame: Frame): number {
  let depth = 0;
  for (let scope = frame.parent; scope && depth < MAX_INDENT; scope = scope.parent) {
    if ('site' in scope) depth++;
  }
  return depth;
}

function print(frame: Frame, call: Piece[]): void {
  const { columns, coloured, folder } = currentScreen();
  const heap = `${(getHeapStatistics().used_heap_size / 2 ** 20).toFixed(1)} MiB`;
  const right = `  ${locationOf(frame.site, folder, Math.floor(columns / 3))}  ${heap}`;
  const room = columns - widthOf(right);
  const left = clipAll([spaces(Math.min(2 * depthOf(frame), room >> 1)), ...call], room);
  printText(`${paint([...left, spaces(room - widthOfAll(left)), [right, 'dim']], coloured)}\n`);
}
