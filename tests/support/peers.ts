// Programs that some tests compare with or run. CI sets SPAMM_REQUIRE_PEERS, so that none is skipped there.

export const PYTHON = Deno.env.get("PYTHON") ?? "python3";

/** Runs a program, and gives its status and what it printed. */
export async function run(program, args, options = {}) {
  const env = { NO_COLOR: "1", ...options.env };
  const { code, stdout, stderr } = await new Deno.Command(program, { ...options, args, env }).output();
  return { code, stdout: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
}

export function succeeds(program, ...args) {
  try {
    return new Deno.Command(program, { args, stdout: "null", stderr: "null" }).outputSync().success;
  } catch {
    return false;
  }
}

export function hasPython(...modules) {
  return succeeds(PYTHON, "-c", `import ${modules.join(", ")}`);
}

/** A test that needs a peer. Where the peer is missing, it is skipped under a name that says so. */
export function testWith(peer, present, name, fn) {
  if (present) return Deno.test(name, fn);
  Deno.test(`${name} (skipped: ${peer} is missing)`, { ignore: !Deno.env.get("SPAMM_REQUIRE_PEERS") }, () => {
    throw new Error(`${peer} is required, but missing`);
  });
}

/** Runs `action` with a new folder, which is removed afterwards. */
export async function inTemporaryFolder(action) {
  const folder = await Deno.makeTempDir({ prefix: "spamm-test-" });
  try {
    return await action(folder);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** The names in a folder, sorted. */
export function filesIn(folder) {
  return Array.from(Deno.readDirSync(folder), ({ name }) => name).sort();
}
