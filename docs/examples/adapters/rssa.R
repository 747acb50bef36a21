# Rssa behind the JSON Lines protocol of ssaref-check. Needs the R packages Rssa and jsonlite.
#
#   ssaref-check command -- Rscript rssa.R [SVD_METHOD]

suppressPackageStartupMessages(library(Rssa))
solver <- c(commandArgs(trailingOnly = TRUE), "auto")[1]

say <- function(message) {
  cat(jsonlite::toJSON(message, auto_unbox = TRUE, json_verbatim = TRUE), "\n", sep = "")
  flush(stdout())
}

# A double needs 17 digits to survive the trip, and jsonlite 1.8.4 writes 15 at most.
exact <- function(values) {
  digits <- sprintf("%.17g", as.numeric(values))
  digits[!is.finite(values)] <- "null"
  structure(paste0("[", paste(digits, collapse = ","), "]"), class = "json")
}

each <- function(items, values) lapply(unname(items), function(item) exact(values(item)))

answer <- function(request) {
  series <- as.numeric(request$series)
  group <- seq_len(request$rank)
  fit <- function(...) ssa(series, L = request$window, svd.method = solver, ...)
  leading <- function() fit(neig = request$rank)
  if (is.null(request$method)) {
    return(list(components = each(reconstruct(leading(), as.list(group)), identity)))
  }
  result <- switch(request$method,
    "recurrent-forecast" = exact(rforecast(leading(), list(group), len = request$steps)),
    "vector-forecast" = exact(vforecast(leading(), list(group), len = request$steps)),
    "wcorr" = each(asplit(wcor(leading(), as.list(group)), 1), identity),
    "esprit" = {
      found <- parestimate(leading(), list(group), method = "esprit", solve.method = "ls")
      each(found$roots, function(root) c(Re(root), Im(root)))
    },
    "fill-gaps" = {
      # Its tolerance is absolute, and by default it never gives up.
      tolerance <- 1e-12 * max(abs(series), .Machine$double.xmin, na.rm = TRUE)
      # Decomposing before the first fill would need windows that have no gap.
      start <- fit(force.decompose = FALSE)
      exact(igapfill(start, list(group), tol = tolerance, maxiter = 2000))
    }
  )
  if (is.null(result)) list(refused = "Rssa lacks this method") else list(result = result)
}

# It may decline for want of memory, of a recurrence to forecast by, or of a gap to fill.
failure <- function(condition) {
  text <- conditionMessage(condition)
  declined <- grepl("not allocate|Verticality|start from shaped", text)
  if (declined) list(refused = text) else list(error = text)
}

say(list(protocol = 1, name = paste0("Rssa ", packageVersion("Rssa"), " (", solver, ")")))
input <- file("stdin", open = "r")
while (length(line <- readLines(input, n = 1)) > 0) {
  request <- jsonlite::fromJSON(line)
  say(c(list(id = request$id), tryCatch(answer(request), error = failure)))
}
