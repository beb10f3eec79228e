// What generated code says of a site. An entry of its own, so that a build tool loads no runtime.

export const ASYNC = 1;
export const GENERATOR = 2;
/** It gets no span, and only carries context across its awaits where the platform does not. */
export const PASSIVE = 4;
/** It was transformed to record its result, which a build may ask for without the SDK's setting. */
export const RESULT = 8;
