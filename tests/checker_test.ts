// The kernel checker (native/check) passes every assembly kernel, and catches faults planted in a copy of one.
import { assert, assertEquals, assertMatch } from "@std/assert";
import { fileURLToPath } from "node:url";
import { kernels } from "../mod.ts";
import { buildChecker } from "../native/check/build.ts";
import { listInstructionSets } from "../src/ffi/instruction_sets.ts";
import { NATIVE, QEMU_ARM64, WINE } from "./support/emulators.ts";
import { inTemporaryFolder, testWith } from "./support/peers.ts";

const SOURCES = new URL("../native/", import.meta.url);

// A fault is some text of the kernel, and what replaces it.
const onReturn = (...instructions) => ["\n  ret\n", `\n${instructions.join("\n")}\nret\n`];

/** Each row has a fault, the checker's report of it, and how to plant it in the AVX2 and the NEON kernel. */
const FAULTS = [
  ["wrong arithmetic", /f32, count 1: element \d+ of block \d+ is/, {
    avx2: ["vfmadd231ps ymm\\lower", "vfnmadd231ps ymm\\lower"],
    neon: ["fmla v\\sum3\\().4s", "fmls v\\sum3\\().4s"],
  }],
  ["wrong arithmetic in f64 alone", /f32: ok\s+\w+ f64, count 1: element/, {
    avx2: ["vfmadd231pd ymm\\second", "vfnmadd231pd ymm\\second"],
    neon: ["fmla v\\sum3\\().2d", "fmls v\\sum3\\().2d"],
  }],
  ["groups of the wrong length", /count 16: element/, {
    avx2: ["mov group, GROUP_STEPS", "mov group, GROUP_STEPS - 1"],
    neon: ["mov group, #GROUP_STEPS", "mov group, #GROUP_STEPS - 1"],
  }],
  ["a signed index", /crashed/, {
    avx2: ["mov r10d, [left", "movsxd r10, dword ptr [left"],
    neon: ["ldr w9,", "ldrsw x9,"],
  }],
  ["a clobbered register", /changed the saved register (r15|x28)/, {
    avx2: onReturn("xor r15d, r15d"),
    neon: onReturn("mov x28, #0"),
  }],
  ["a clobbered vector register", /changed the saved register d15/, { neon: onReturn("movi v15.2d, #0") }],
  ["a changed rounding mode", /changed .*(MXCSR|FPCR)/, {
    avx2: onReturn("push 0x7f80", "ldmxcsr [rsp]", "pop rax"),
    neon: onReturn("mov x9, #0xc00000", "msr fpcr, x9"),
  }],
  ["a moved stack pointer", /changed the stack pointer/, {
    avx2: onReturn("pop rax", "sub rsp, 16", "push rax"),
    neon: onReturn("sub sp, sp, #16"),
  }],
  ["a write to the caller's stack", /wrote to word 1 of its caller's stack/, {
    avx2: onReturn("mov [rsp + 16], rax"),
    neon: onReturn("str xzr, [sp, #8]"),
  }],
  ["a read past the end of a list", /touched the guard page after left/, {
    avx2: ["LOCATE \\shift, LOOKAHEAD_STEPS", "LOCATE \\shift, (LOOKAHEAD_STEPS + 1)"],
    neon: ["left, #4 * LOOKAHEAD_STEPS", "left, #4 * LOOKAHEAD_STEPS + 4"],
  }],
  ["a read before the start of a list", /touched the guard page before right/, {
    avx2: ["  push group\n", "mov eax, [right - 4]\npush group\n"],
    neon: ["\n1:\n", "\nldur w9, [right, #-4]\n1:\n"],
  }],
  ["a load where it may only prefetch", /touched the guard page after b/, {
    avx2: ["prefetcht1 [strip", "vmovaps ymm13, [strip"],
    neon: ["prfm pldl2keep, [strip", "ldr q0, [strip"],
  }],
  ["a store after c", /wrote after c/, {
    avx2: onReturn("mov dword ptr [c + (16 << \\shift)], 0"),
    neon: onReturn("str wzr, [c, #16 << \\shift]"),
  }],
  ["a store before c", /touched the guard page before c/, {
    avx2: onReturn("mov dword ptr [c - 4], 0"),
    neon: onReturn("stur wzr, [c, #-4]"),
  }],
  ["a store to an operand", /wrote to a, which is read-only/, {
    avx2: onReturn("mov dword ptr [panel], 0"),
    neon: onReturn("str wzr, [panel]"),
  }],
];

/** A kernel's source as one text that can be assembled in any folder. */
function readKernel(name) {
  const read = (path) => Deno.readTextFileSync(new URL(path, SOURCES)).replaceAll("\r\n", "\n");
  return read(`${name}/kernel.S`)
    .replace('#include "../x86.inc"', () => read("x86.inc"))
    .replace(/#include ".*kernel\.h"/, () => `#include "${fileURLToPath(new URL("kernel.h", SOURCES))}"`);
}

/** Writes a copy of the kernel for each fault. */
function plantFaults(instructionSet, folder) {
  const original = readKernel(instructionSet.name);
  return FAULTS.filter(([, , edits]) => edits[instructionSet.name]).map(([fault, report, edits], index) => {
    const [text, replacement] = edits[instructionSet.name];
    assert(original.includes(text), `cannot plant ${fault}: the kernel has changed`);
    const name = `fault${index}`;
    const source = `${folder}/${name}.S`;
    const renamed = original.replaceAll(`spamm_kernel_${instructionSet.name}_`, `spamm_kernel_${name}_`);
    Deno.writeTextFileSync(source, renamed.replace(text, () => replacement));
    return { name, source, instructionSet, fault, report };
  });
}

for (const [where, machine] of [["natively", NATIVE], ["under qemu", QEMU_ARM64], ["under Wine", WINE]]) {
  const { target, needs, present } = machine;
  const sets = listInstructionSets(target.arch);
  const runs = (name) => machine === QEMU_ARM64 || kernels().includes(name);

  testWith(needs, present, `the kernel checker, ${where}`, (test) =>
    inTemporaryFolder(async (folder) => {
      const copied = sets.find(({ name }) => name in FAULTS[0][2] && runs(name));
      const faulty = copied ? plantFaults(copied, folder) : [];
      const checker = await buildChecker(target, folder, faulty);

      for (const { name } of sets) {
        await test.step(`${name} keeps the contract`, async () => {
          const { code, stdout, stderr } = await machine.run(checker, [name]);
          const verdict = runs(name) ? "ok" : "not supported by this processor";
          const lines = stdout.trim().split(/\r?\n/);
          assertEquals([code, lines], [0, [`${name} f32: ${verdict}`, `${name} f64: ${verdict}`]], stderr);
        });
      }
      // All at once, since each start of Wine by itself takes seconds.
      const outcomes = await Promise.all(faulty.map(({ name }) => machine.run(checker, [name])));
      for (const [index, { fault, report }] of faulty.entries()) {
        await test.step(`catches ${fault}`, () => {
          const { code, stdout, stderr } = outcomes[index];
          assertMatch(stdout, report, stderr);
          assertEquals(code, 1);
        });
      }
    }));
}
