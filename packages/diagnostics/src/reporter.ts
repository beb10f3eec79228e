import { requestIn } from '@callspan/http';
import { frameOf, isSecret, reportFault, shielded, warnOnce } from '@callspan/runtime';
import { trace, type Context } from '@opentelemetry/api';
import { writeSync } from 'node:fs';
import { keyOf, type Finding, type FindingKind } from './finding';
import { putOnTrace } from './on-trace';
import { toFrames, type StackLine } from './stacks';
import { findingText } from './text';

const MAX_FINDINGS = 1000;
const MAX_MESSAGE_LENGTH = 500;

/** What a detector knows. The reporter makes a Finding of it. */
export interface Sighting {
  message: string;
  fix: string;
  lines: readonly StackLine[];
  related?: readonly { label: string; lines: readonly StackLine[] }[];
  /** The context that it happened in, even if that has ended. */
  context?: Context;
  /** Set when the detector knows better than the stack does. */
  function?: string;
  /** The request, for when no context tells of one. */
  request?: string;
  /** The detector is going to throw it, so it is not printed as well. */
  isThrown?: boolean;
  /** Repeats at one place are told apart by `type`. */
  details?: Finding['details'];
}

export interface Report {
  (sighting: Sighting): Finding;
  /** Takes back one sighting that has turned out to be wrong. */
  withdraw?(finding: Finding): void;
}

/** Starts looking, and returns a function that makes its last reports and stops. */
export type Detector<Options> = (options: Options, report: Report) => () => void;

export interface ReportOptions {
  /** Gets each new finding in place of stderr. A repeat only raises that finding's `count`. */
  onFinding?(finding: Finding): void;
  /** Also show Node's and callspan's own frames. */
  internalFrames?: boolean;
}

export function toFinding(
  kind: FindingKind,
  sighting: Sighting,
  internalFrames?: boolean,
): Finding {
  const { context } = sighting;
  const frames = toFrames(sighting.lines, internalFrames);
  const ids = context && trace.getSpanContext(context);
  const served = context && requestIn(context);
  const request = served ? `${served.method} ${served.url}` : sighting.request;
  const name =
    sighting.function ??
    (context && siteNameAt(context, frames[0]?.file, frames[0]?.function)) ??
    frames[0]?.function;
  return {
    kind,
    message: sighting.message.slice(0, MAX_MESSAGE_LENGTH),
    frames,
    related: (sighting.related ?? [])
      .map(({ label, lines }) => ({ label, frames: toFrames(lines, internalFrames) }))
      .filter((related) => related.frames.length > 0),
    ...(name && { function: name }),
    ...(ids && trace.isSpanContextValid(ids) && { traceId: ids.traceId, spanId: ids.spanId }),
    ...(request && { request: withoutSecrets(request) }),
    fix: sighting.fix,
    details: sighting.details ?? {},
    count: 1,
  };
}

/** Findings end up in logs. */
export function withoutSecrets(url: string): string {
  return url.replace(/(?<=[?&])([^=&]+)=[^&]*/g, (pair, key: string) =>
    isSecret(key) ? `${key}=REDACTED` : pair,
  );
}

/** An anonymous callback goes by the traced function that it belongs to. */
function siteNameAt(
  context: Context,
  file: string | undefined,
  name: string | undefined,
): string | undefined {
  const site = frameOf(context)?.site;
  return name === undefined && site?.file === file ? site?.name : undefined;
}

/** Counts, keeps and passes on the findings of one detector. */
export class Reporter {
  readonly findings: Finding[] = [];
  private readonly byKey = new Map<string, Finding>();

  constructor(
    private readonly kind: FindingKind,
    private readonly options: ReportOptions,
  ) {}

  readonly report: Report = Object.assign((sighting: Sighting) => this.add(sighting), {
    withdraw: (finding: Finding) => this.withdraw(finding),
  });

  private withdraw(finding: Finding): void {
    const key = keyOf(finding);
    const first = this.byKey.get(key);
    if (!first || --first.count > 0) return;
    this.byKey.delete(key);
    this.findings.splice(this.findings.indexOf(first), 1);
  }

  private add(sighting: Sighting): Finding {
    const finding = toFinding(this.kind, sighting, this.options.internalFrames);
    const key = keyOf(finding);
    const first = this.byKey.get(key);
    if (sighting.context) putOnTrace(finding, key, sighting.context);
    if (first) first.count++;
    else if (this.byKey.size >= MAX_FINDINGS) {
      warnOnce(
        `findings ${this.kind}`,
        `the ${this.kind} detector has found ${MAX_FINDINGS} different places, and further ones go only onto their traces. Fix some and run again.`,
      );
    } else {
      this.byKey.set(key, finding);
      this.findings.push(finding);
      if (!sighting.isThrown || this.options.onFinding) this.announce(finding);
    }

    return finding;
  }

  private announce(finding: Finding): void {
    const { onFinding = print } = this.options;
    const result: unknown = shielded('the onFinding listener', () => onFinding(finding));
    if (result instanceof Promise)
      result.catch((error) => reportFault('the onFinding listener', error));
  }
}

export function print(finding: Finding): void {
  writeSync(2, `\n${findingText(finding, true)}\n`);
}
