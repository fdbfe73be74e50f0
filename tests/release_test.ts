// A program written against the releases, and files that they wrote. See release/README.md before changing any of it.
import "./release/matrix.ts";
import "./release/multiply.ts";
import "./release/solvers.ts";
import "./release/utilities.ts";
import "./release/files.ts";
import "./release/plot.ts";
import "./release/paper.ts";
import "./release/cli.ts";
import "./release/mpi.ts";
