import { describe } from 'vitest';
import { testCorpus } from '../same-behaviour/corpus-suite';
import { testGeneratedPrograms } from '../same-behaviour/property-suite';
import { babels, throughBabel } from './babels';

describe.each(babels)('Babel $version', (babel) => {
  const { tracing, baseline } = throughBabel(babel);
  testCorpus(tracing, { baseline });
  testGeneratedPrograms(tracing);
});
