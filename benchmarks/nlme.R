# Times nlme::nlme on readings that benchmarks/degradation.py wrote, and writes its estimates.
# It is started at the truth, and reading the table is not timed. The seconds are the processor's.
suppressMessages(library(nlme))
arguments <- commandArgs(trailingOnly = TRUE)
readings <- as.data.frame(matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), ncol = 4, byrow = TRUE))
names(readings) <- c("unit", "time", "x", "value")
readings$unit <- factor(readings$unit)
truth <- setNames(as.numeric(arguments[3:6]), c("start", "intercept", "slope", "power"))

fit <- function() {
  nlme(value ~ start + a - (1 + b) * (time / exp(intercept + slope * x))^power, readings,
       fixed = start + intercept + slope + power ~ 1, random = a + b ~ 1 | unit, start = truth, method = "ML")
}
found <- fit()
seconds <- median(replicate(3, sum(system.time(fit())[1:2])))
spread <- as.matrix(found$modelStruct$reStruct[[1]]) * found$sigma^2
variation <- c(found$sigma, sqrt(diag(spread)), cov2cor(spread)[1, 2])
writeBin(unname(c(seconds, as.numeric(logLik(found)), fixef(found), variation)), arguments[2])
