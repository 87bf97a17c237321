# Compile cjs.cpp, and fit it with standard errors to each table named on the command line.
library(TMB)
cpu <- function() sum(proc.time()[c("user.self", "sys.self", "user.child", "sys.child")])

started <- cpu()
compile("cjs.cpp", "-O2")
dyn.load(dynlib("cjs"))
compilation <- cpu() - started

fit <- function(table) {
  y <- as.matrix(table[-1])
  first <- max.col(y, "first")
  last <- max.col(y, "last")
  is_known <- col(y) > first & col(y) <= last
  data <- list(
    first = first - 1L, last = last - 1L, mass = table$mass,
    seen = colSums(y & is_known)[-1], missed = colSums(!y & is_known)[-1]
  )
  start <- list(survival = rep(1, ncol(y) - 1), slope = 0, detection = rep(0, ncol(y) - 1))
  model <- MakeADFun(data, start, DLL = "cjs", silent = TRUE)
  found <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 1000, eval.max = 1000))
  report <- suppressWarnings(summary(sdreport(model, found$par), "fixed"))
  c(neg2loglik = 2 * found$objective, slope = report["slope", 1], se = report["slope", 2])
}

files <- commandArgs(trailingOnly = TRUE)
rows <- lapply(files, function(file) {
  table <- read.csv(file)
  started <- cpu()
  c(fit(table), seconds = cpu() - started, compilation = compilation)
})
write.csv(do.call(rbind, rows), "results.csv", row.names = FALSE)
