/**
 * A fault that the user can fix, and that trying again will not: its message is one line with the
 * cause and the remedy. It stops a run, and the command prints it without a stack trace.
 */
export class ChatbeamError extends Error {
  override readonly name = 'ChatbeamError';
}

/** What went wrong, on one line. */
export function describeError(error: unknown): string {
  const { message, code } = (error ?? {}) as { message?: unknown; code?: unknown };
  return String(message || code || error)
    .replace(/\s*\n\s*/g, ' ')
    .trim();
}

/** An error's message, truncated and without its full stop, for use inside a sentence. */
export function briefly(error: unknown): string {
  return describeError(error).slice(0, 600).replace(/\.$/, '');
}

/**
 * Makes the function that explains a service's failure to do `action`, such as "write to NAME". Its result
 * is a `ChatbeamError` where there is a remedy, since trying again cannot help, and a plain error for an outage.
 */
export function explainer(
  remedyFor: (error: unknown) => string | undefined,
  wordsOf = briefly,
): (error: unknown, action: string) => Error {
  return (error, action) => {
    if (error instanceof ChatbeamError) return error;
    const said = `Cannot ${action}: ${wordsOf(error)}.`;
    const remedy = remedyFor(error);
    return remedy
      ? new ChatbeamError(`${said} ${remedy}`, { cause: error })
      : new Error(said, { cause: error });
  };
}

/** The `code` of a system or gRPC error. */
export function errorCode(error: unknown): string | number | undefined {
  return (error as { code?: string | number } | null | undefined)?.code;
}

const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: 'it does not exist. Check the path',
  ENOTDIR: 'a part of its path is a file. Check the path',
  EEXIST: 'a file has that name. Choose another',
  EISDIR: 'it is a folder. Name a file',
  EACCES: 'permission is denied. Check its owner and mode',
  EPERM: 'permission is denied. Check its owner and mode',
  EROFS: 'the disk is read-only. Choose another place',
  ENOSPC: 'the disk is full. Free some space',
};

/** Explains a failed file operation, such as `fileError('read the emote file', path, error)`. */
export function fileError(action: string, path: string, error: unknown): ChatbeamError {
  const problem = FILE_PROBLEMS[String(errorCode(error))] ?? describeError(error);
  return new ChatbeamError(`Cannot ${action} ${path}: ${problem}.`, { cause: error });
}

/**
 * A check before a job could not be made, as when the submitter lacks permission. The job may still work,
 * under the workers' account.
 */
export class UncheckedError extends ChatbeamError {}
