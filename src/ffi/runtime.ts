/** Importing this module refuses an old Deno, before any code can use what it lacks. So it uses nothing recent itself. */

/** Before it, calls into native code could lose their buffers, or misread their arguments. */
const OLDEST_DENO = "2.8.2";

if (Deno.version.deno.localeCompare(OLDEST_DENO, "en", { numeric: true }) < 0) {
  // A stack would only bury the message.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  const error = new Deno.errors.NotSupported(
    `SpAMM needs Deno ${OLDEST_DENO} or later, but this is ${Deno.version.deno}. Run deno upgrade`,
  );
  Error.stackTraceLimit = stackTraceLimit;
  throw error;
}
