import { Matrix, multiply } from "../../mod.ts";

const a = Matrix.fromRows([[1, 2], [3, 4]]);
console.log(JSON.stringify(multiply(a, a).toRows()));
