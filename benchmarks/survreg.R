# Times a loop of survival::survreg.fit over samples that benchmarks/peers.py wrote, and writes its estimates.
# Reading the samples and building the matrices is not timed.
suppressMessages(library(survival))
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
columns <- as.integer(arguments[3])
fixed_scale <- as.numeric(arguments[4])
start <- if (length(arguments) > 4) as.numeric(arguments[-(1:4)])

rows <- matrix(numbers, ncol = columns, byrow = TRUE)  # sample, log time, status, count, covariates
samples <- lapply(split(seq_len(nrow(rows)), rows[, 1]), function(own) {
  list(x = cbind(1, rows[own, -(1:4), drop = FALSE]), y = rows[own, 2:3], weights = rows[own, 4])
})
control <- survreg.control()
extreme <- survreg.distributions$extreme
invisible(gc())

seconds <- system.time(estimates <- lapply(samples, function(sample) {
  survreg.fit(sample$x, sample$y, sample$weights, NULL, start, control, extreme, fixed_scale, 1, 0)$coefficients
}))[["elapsed"]]
writeBin(c(seconds, unlist(estimates, use.names = FALSE)), arguments[2])
