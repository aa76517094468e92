# Equation (6) in mgcv, with three readings of "a GAM with log link". Reads z and the raw scores as
# CSV, and writes the standardised scores. The argument is the number of training days.
suppressMessages(library(mgcv))
d <- read.csv(file("stdin"))
training <- seq_len(as.integer(commandArgs(TRUE)[1]))
z <- d$z[training]
grid <- data.frame(z = seq(min(z), max(z), length.out = 101))
curve <- function(fit) approx(grid$z, predict(fit, grid, type = "response"), d$z, rule = 2)$y

standardised <- function(name, family, method) {
  x <- sapply(d[-1], function(score) {
    score <- score / sd(score[training])
    own <- score[training]
    centred <- score - curve(gam(own ~ s(z), method = method))
    squares <- centred[training]^2
    variance <- gam(squares ~ s(z), family = family, method = method, mustart = rep(1, length(z)))
    centred / sqrt(curve(variance))
  })
  data.frame(name, round(x, 5))
}
write.csv(rbind(
  standardised("Gamma, REML", Gamma("log"), "REML"),
  standardised("Gamma, GCV", Gamma("log"), "GCV.Cp"),
  standardised("Gaussian, GCV", gaussian("log"), "GCV.Cp")
), row.names = FALSE)
