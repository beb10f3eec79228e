import { carry } from '@callspan/context';
import { wrap, type LibraryPatch, type Method } from '@callspan/patch';

export const bottleneckPatch: LibraryPatch<{ prototype: object }> = {
  name: 'bottleneck',
  majors: [2, 2],
  files: ['lib/Bottleneck.js', 'light.js', 'es5.js'],
  patch(Bottleneck) {
    // The job is tied and not its task, which the `dropped` event hands back to the app.
    wrap(Bottleneck.prototype, '_receive', (receive: Method) => {
      return function (...args) {
        const job = args[0] as { doExecute?: Method };
        job.doExecute &&= carry(job.doExecute);
        return receive.apply(this, args);
      };
    });
  },
};
