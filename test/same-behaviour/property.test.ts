import { testGeneratedPrograms } from './property-suite';
import { loadHooks } from './run';

testGeneratedPrograms(loadHooks);
