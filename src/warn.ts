/** Warnings, for what deserves the user's attention but must not stop a program. */

const reported = new Set<string>();

/**
 * Prints a warning, unless one has been printed for the same cause. A Worker keeps its own record.
 *
 * @param cause What tells this warning from others. It is not printed.
 * @param message What happened, and the remedy. A function is called only if the warning is printed.
 */
export function warnOnce(cause: string, message: string | (() => string)): void {
  if (reported.has(cause)) return;
  reported.add(cause);
  console.warn(`SpAMM: ${typeof message === "string" ? message : message()}`);
}
