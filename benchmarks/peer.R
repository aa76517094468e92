# The authors' mean model in mgcv: a GAM, an FPCA of its residuals, and a refit with three
# components as random effects per day. Prints the seconds that this takes.
suppressMessages(library(mgcv))
d <- read.csv(commandArgs(TRUE)[1])
d$day <- factor(d$day)
seconds <- system.time({
  knots <- list(hour = c(0, 24))
  first <- gam(y ~ s(hour, bs = "cc") + s(temp, bs = "cr"), knots = knots, data = d, method = "REML")
  slot <- floor(d$hour) + 1
  curves <- matrix(NA, nlevels(d$day), 24)
  curves[cbind(as.integer(d$day), slot)] <- residuals(first)
  shapes <- eigen(cov(curves, use = "pairwise.complete.obs"), symmetric = TRUE)$vectors
  d[c("phi1", "phi2", "phi3")] <- shapes[slot, 1:3]
  gamm(y ~ s(hour, bs = "cc") + s(temp, bs = "cr"), knots = knots, data = d, method = "REML",
       random = list(day = pdDiag(~ phi1 + phi2 + phi3 - 1)))
})
cat(seconds[["elapsed"]])
