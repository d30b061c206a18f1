// Browsers and HTTP clients resolve the path segments `.` and `..`, however they are escaped. So such a name gets a
// tilde before it, and so does one that could be taken for the result.

/** A name as one segment of a path. */
export const toSegment = (name: string): string => encodeURIComponent(name.replace(/^~*\.\.?$/, '~$&'));

/** The name in a segment whose percent signs have been decoded. */
export const fromSegment = (segment: string): string => segment.replace(/^~(~*\.\.?)$/, '$1');
