import { callNow } from "../../src/ffi/jobs.ts";
import { wrapTree } from "../../src/matrix.ts";
import { product } from "../../src/multiply/product.ts";
import { checkRequest } from "../../src/multiply/request.ts";

/** `multiply` without mixed precision: it skips the same steps, and takes all the others in the matrices' dtype. */
export function multiplyUnmixed(a, b, options) {
  const work = product(checkRequest(a, b, options));
  while (true) {
    const { done, value } = work.next();
    if (done) return wrapTree(value);
    if (value?.phase === "numeric") value.job.singleA = null;
    if (value) callNow(value);
  }
}
