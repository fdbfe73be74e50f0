/** Writes the native interface as a C header. */
import { type FunctionDeclaration, isPointer, type Struct, toSnakeCase } from "../src/ffi/declarations.ts";
import { CONSTANTS, INTERFACE_VERSION, JOBS, ROUTINES, STRUCTS, SYSTEM_FUNCTIONS } from "../src/ffi/interface.ts";

function formatStruct(name: string, { fields, offsets, bytes }: Struct): string {
  const members = Object.entries(fields).map(([field, type]) => {
    const [element, length] = type.split("[");
    return `  ${element}${isPointer(type) ? "" : " "}${toSnakeCase(field)}${length ? `[${length}` : ""};`;
  });
  const assertions = Object.entries(offsets).map(([field, offset]) => {
    return `LAYOUT(offsetof(${name}, ${toSnakeCase(field)}) == ${offset});`;
  });
  const size = `LAYOUT(sizeof(${name}) == ${bytes});`;
  return ["typedef struct {", ...members, `} ${name};`, ...assertions, size].join("\n");
}

function formatPrototype(name: string, { c }: Pick<FunctionDeclaration, "c">): string {
  return `EXPORT ${c.result} ${name}(${c.parameters.join(", ") || "void"});`;
}

function formatEach<Item>(items: Record<string, Item>, format: (name: string, item: Item) => string): string[] {
  return Object.entries(items).map(([name, item]) => format(toSnakeCase(name), item));
}

export function formatHeader(): string {
  type Declaration = Pick<FunctionDeclaration, "c">;
  return `// Made by \`deno task build\` from src/ffi/interface.ts, which explains each field. Do not edit.
#pragma once
#include <stdatomic.h>
#include <stdbool.h>

#include "system.h"

#define LAYOUT(condition) _Static_assert(condition, "TypeScript expects " #condition)
#define INTERFACE_VERSION ${INTERFACE_VERSION}u

${Object.entries(CONSTANTS).map(([name, value]) => `enum { ${name} = ${value} };`).join("\n")}

${formatEach<Declaration>(SYSTEM_FUNCTIONS, (name, item) => formatPrototype(`spamm_${name}`, item)).join("\n")}

#ifdef BITS
#include "kernel.h"

${formatEach<Struct>(STRUCTS, formatStruct).join("\n\n")}

${formatEach<Struct>(JOBS, (name, struct) => formatStruct(`${name}_job`, struct)).join("\n\n")}

${formatEach<Declaration>(ROUTINES, (name, item) => formatPrototype(`VARIANT(${name})`, item)).join("\n")}
#endif
`;
}
