import { beforeEnd, guarded } from '@callspan/runtime';
import { appendFileSync } from 'node:fs';
import { startDetector, type DetectorName, type DetectorOptions } from './diagnose';
import { keyOf, type Finding } from './finding';
import { print, type ReportOptions } from './reporter';

/** What the SDK has read from `CALLSPAN_DIAGNOSE` and its kin. */
export interface DiagnoseSettings {
  names: readonly DetectorName[];
  options: Partial<DetectorOptions>;
  internalFrames: boolean;
  /** The file in which `callspan doctor` collects findings. */
  reportFile: string | undefined;
}

/** One line of that file. A later line with the same key and source replaces an earlier one. */
export interface ReportLine {
  source: string;
  key: string;
  finding: Finding;
}

/** Starts the detectors that the settings name. Returns a function that stops them. */
export function startDiagnostics({
  names,
  options,
  internalFrames,
  reportFile,
}: DiagnoseSettings): () => void {
  const source = `${process.pid} ${Math.random()}`;
  const save = (finding: Finding): void => {
    const line: ReportLine = { source, key: keyOf(finding), finding };
    if (reportFile) appendFileSync(reportFile, `${JSON.stringify(line)}\n`);
  };
  const announced: Finding[] = [];
  const reporting: ReportOptions = {
    internalFrames,
    onFinding(finding) {
      print(finding);
      save(finding);
      announced.push(finding);
    },
  };
  const running = names.map((name) =>
    guarded(`the ${name} detector`, () => startDetector(name, { ...options[name], ...reporting })),
  );
  const stop = (): void => {
    forget();
    for (const diagnosis of running.splice(0)) diagnosis?.stop();
    for (const finding of announced.splice(0)) if (finding.count !== 1) save(finding);
  };
  const forget = beforeEnd(() => void guarded('the detectors', stop));
  return stop;
}
