# Writes bases.csv: Rscript make.R
library(splines)
x <- c(0, 0.4, 1, 1, 2.5, 3, 4.2, 6, 6.1, 7, 9.5, 12)
bases <- data.frame(x = x, ns1 = ns(x, 1), ns2 = ns(x, 2), ns5 = ns(x, 5), bs3 = bs(x, 3), bs6 = bs(x, 6))
names(bases)[2] <- "ns1.1"
write.csv(signif(bases, 12), "bases.csv", row.names = FALSE, quote = FALSE)
