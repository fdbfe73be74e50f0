// A program written against version 0.1.0, and files that it wrote. See release/README.md before changing any of it.
import "./release/matrix.ts";
import "./release/multiply.ts";
import "./release/solvers.ts";
import "./release/utilities.ts";
import "./release/files.ts";
import "./release/plot.ts";
import "./release/paper.ts";
import "./release/cli.ts";
import "./release/mpi.ts";
