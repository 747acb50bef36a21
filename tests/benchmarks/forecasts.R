# Usage: Rscript forecasts.R METHOD < series.json. Forecasts by the package forecast, with 95% bands.
suppressMessages(library(forecast))
method <- switch(commandArgs(TRUE)[1],
  Theta = function(x, h) thetaf(x, h, level = 95),
  ETS = function(x, h) forecast(ets(x), h, level = 95)
)
answer <- function(s) {
  x <- ts(s$x, frequency = s$period)
  start <- Sys.time()
  f <- method(x, s$steps)
  list(seconds = as.numeric(Sys.time() - start, units = "secs"),
       band = rbind(c(f$mean), c(f$lower), c(f$upper)))
}
series <- jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE)
cat(jsonlite::toJSON(lapply(series, answer), digits = NA, auto_unbox = TRUE))
