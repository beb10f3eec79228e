import { testCorpus } from './corpus-suite';
import { loadHooks } from './run';

testCorpus(loadHooks);
