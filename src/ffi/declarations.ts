/** Turns declarations in C's own types into struct layouts and `Deno.dlopen` signatures. All targets are 64-bit. */

const SCALARS = {
  bool: { ffi: "bool", bytes: 1 },
  int32_t: { ffi: "i32", bytes: 4 },
  uint32_t: { ffi: "u32", bytes: 4 },
  atomic_uint: { ffi: "u32", bytes: 4 },
  float: { ffi: "f32", bytes: 4 },
  double: { ffi: "f64", bytes: 8 },
  size_t: { ffi: "usize", bytes: 8 },
} as const;
const POINTER_BYTES = 8;

type Scalar = keyof typeof SCALARS;
type Pointer = `${string}*${string}`;
export type FieldType = Scalar | `${Scalar}[${number}]` | Pointer;

/** The FFI type of a result such as "double", or of a parameter such as "const tile *tiles". */
type FfiType<C> = C extends Pointer ? "buffer"
  : C extends Scalar ? typeof SCALARS[C]["ffi"]
  : C extends `${infer Type} ${string}` ? FfiType<Type>
  : "void";

export interface FunctionDeclaration<Result = string, Parameters extends readonly string[] = readonly string[]> {
  c: { result: Result; parameters: Parameters };
  result: FfiType<Result>;
  parameters: { [Index in keyof Parameters]: FfiType<Parameters[Index]> };
}

export interface Struct<Fields = Record<string, FieldType>> {
  fields: Fields;
  /** In bytes. */
  offsets: Record<keyof Fields, number>;
  bytes: number;
}

export function isPointer(type: string): boolean {
  return type.includes("*");
}

export function toSnakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

function toFfiType(declaration: string): string {
  if (isPointer(declaration)) return "buffer";
  return declaration === "void" ? "void" : SCALARS[declaration.split(" ")[0] as Scalar].ffi;
}

export function declareFunction<Result extends Scalar | "void", const Parameters extends readonly string[]>(
  result: Result,
  ...parameters: Parameters
): FunctionDeclaration<Result, Parameters> {
  const declaration = { c: { result, parameters }, result: toFfiType(result), parameters: parameters.map(toFfiType) };
  return declaration as unknown as FunctionDeclaration<Result, Parameters>;
}

/** Lays the fields out as a C compiler does. The generated header asserts each offset. */
export function declareStruct<const Fields extends Record<string, FieldType>>(fields: Fields): Struct<Fields> {
  const offsets = {} as Record<keyof Fields, number>;
  let end = 0;
  let alignment = 1;
  for (const [name, type] of Object.entries(fields)) {
    const [element, length = "1"] = type.split("[");
    const elementBytes = isPointer(type) ? POINTER_BYTES : SCALARS[element as Scalar].bytes;
    const offset = roundUp(end, elementBytes);
    offsets[name as keyof Fields] = offset;
    end = offset + elementBytes * parseInt(length);
    alignment = Math.max(alignment, elementBytes);
  }
  return { fields, offsets, bytes: roundUp(end, alignment) };
}

/** The offsets of a struct's fields, and its size as `words`, for an array of such structs in a `Uint32Array`. */
export function countInWords<Fields>({ offsets, bytes }: Struct<Fields>): Record<keyof Fields | "words", number> {
  const inWords = Object.entries<number>(offsets).map(([name, offset]) => [name, offset / 4]);
  return Object.freeze(Object.fromEntries([...inWords, ["words", bytes / 4]]));
}

function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}
