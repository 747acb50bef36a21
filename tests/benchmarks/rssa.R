# Time Rssa on one workload, through its public functions. worker.py passes the arguments.
suppressPackageStartupMessages(library(Rssa))
arguments <- commandArgs(TRUE)
folder <- arguments[1]
solver <- arguments[2]
task <- arguments[3]
numbers <- lapply(strsplit(arguments[4:8], "x"), as.integer)
shape <- numbers[[1]]
L <- numbers[[2]]
k <- numbers[[3]]
size <- numbers[[4]]

x <- readBin(file.path(folder, "data"), if (task == "complex") "complex" else "double", prod(shape))
x[is.nan(x)] <- NA
if (length(shape) == 2) x <- matrix(x, shape[1], byrow = TRUE)
kind <- if (length(shape) == 1) "1d-ssa" else if (L[2] == 1) "mssa" else "2d-ssa"
if (kind == "mssa") L <- L[1]
solve <- function(x) ssa(x, L = L, neig = k, kind = kind, svd.method = solver)
signal <- function(x) reconstruct(solve(x), groups = list(1:k))[[1]]
leading <- function(neig, ...) {
  # Rssa evaluates a mask in a frame of its own, so it must be given the value.
  do.call("ssa", list(quote(x), neig = neig, svd.method = solver, ...))$sigma[1:k]
}
invisible(reconstruct(ssa(sin(1:200) + rnorm(200), neig = 2, svd.method = solver), list(1)))

if (task == "components") solved <- solve(x)
timed <- switch(task,
  decompose = function() solve(x)$sigma[1:k],
  components = function() reconstruct(solved, groups = as.list(1:k), cache = FALSE),
  # Rssa's base stretch has B + 1 points.
  hmatrix = function() hmatr(x, B = size - 1, T = size, L = L, neig = k, svd.method = solver),
  toeplitz = function() leading(max(k, size), L = L, kind = "toeplitz-ssa"),
  complex = function() leading(k, L = L, kind = "cssa"),
  shaped = function() {
    offsets <- seq_len(L[1]) - (L[1] + 1) / 2
    leading(k, wmask = outer(offsets^2, offsets^2, "+") <= offsets[1]^2, kind = "2d-ssa")
  },
  # Its neig leaves the projections' terms out.
  projection = function() leading(k - 2, L = L, row.projector = 1, column.projector = 1),
  cadzow = function() cadzow(solve(x), rank = k, maxiter = size, tol = 0, correct = FALSE),
  oblique = function() {
    found <- iossa(solve(x), split(1:k, (1:k - 1) %/% 2), maxiter = size, tol = 0, kappa = 2)
    reconstruct(found, groups = list(1:2))[[1]]
  },
  bootstrap = function() {
    estimate <- signal(x)
    replicate(size, signal(estimate + sample(x - estimate, replace = TRUE)))
    estimate
  }
)
# The same rule as in worker.py. system.time would count in whole milliseconds.
seconds <- numeric()
while (length(seconds) < numbers[[5]] || sum(seconds) < as.numeric(arguments[9])) {
  start <- Sys.time()
  result <- timed()
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}

if (task == "components") result <- Reduce(`+`, result)
status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status") else "VmHWM: 0"
kilobytes <- as.numeric(gsub("\\D", "", grep("VmHWM", status, value = TRUE)))
writeBin(as.vector(unclass(result)), file.path(folder, "result"))
writeLines(
  sprintf('{"seconds": [%s], "megabytes": %f}', toString(seconds), kilobytes * 1024 / 1e6),
  file.path(folder, "figures")
)
