/** The warnings that `action` prints. Each cause is printed only once in a test file. */
export async function collectWarnings(action) {
  const { warn } = console;
  const warnings = [];
  console.warn = (message) => warnings.push(message);
  try {
    await action();
  } finally {
    console.warn = warn;
  }
  return warnings;
}
