# Runs a call of the library, which works in a thread of its own.

state <- new.env()

refuse <- function(..., kind = "spca_input_error") {
  stop(errorCondition(paste0(...), class = c(kind, "spca_error")))
}

warn_of <- function(messages) {
  for (text in messages) warning(warningCondition(text, class = "spca_warning"))
}

# A bar in a console, and a line now and then in a log. Short work shows nothing.
progress_display <- function(quiet) {
  start <- proc.time()[["elapsed"]]
  shown <- 0
  width <- 0
  clear <- function() {
    if (width > 0) message("\r", strrep(" ", width), "\r", appendLF = FALSE)
    width <<- 0
  }
  show <- function(news) {
    if (quiet) return()
    for (notice in news$notices) {
      clear()
      message("spca: ", encodeString(notice))
    }
    now <- proc.time()[["elapsed"]] - start
    if (news$has_ended || now < 1 || now - shown < if (interactive()) 0.25 else min(max(now / 2, 5), 300)) return()
    shown <<- now
    line <- sprintf("spca: %.0f s, %.0f%%, %s", now, 100 * news$fraction, news$stage)
    if (!interactive()) return(message(line))
    width <<- max(width, nchar(line))
    message("\r", formatC(line, width = -width), appendLF = FALSE)
  }
  list(show = show, clear = clear)
}

# A cancelled task ends at its next step. If that is far off it ends alone, and what it borrows must live until then.
abandon <- function(task, given) {
  .Call(C_cancel, task)
  if (!.Call(C_wait, task, 0.5)$has_ended) state$abandoned <- c(state$abandoned, list(list(task = task, given = given)))
}

run_task <- function(given, quiet = FALSE) {
  state$abandoned <- Filter(function(left) !.Call(C_wait, left$task, 0)$has_ended, state$abandoned)
  display <- progress_display(isTRUE(quiet))
  task <- NULL
  on.exit(suspendInterrupts({
    if (!is.null(task)) abandon(task, given)
    display$clear()
  }))
  suspendInterrupts(task <- .Call(C_start, given))
  repeat {
    news <- .Call(C_wait, task, 0.05)
    display$show(news)
    if (news$has_ended) break
    # This lets R notice an interrupt.
    Sys.sleep(0)
  }
  answer <- .Call(C_answer, task)
  if (!is.null(answer$error)) refuse(answer$error, kind = answer$kind)
  display$clear()
  warn_of(answer$warnings)
  answer
}

# The same on the result file that a fit holds.
run_on_result <- function(fit, given, quiet = FALSE) {
  if (!inherits(fit, "spca") || !is.raw(fit$result_file)) refuse("give a result of sparse_pca or read_result")
  file <- tempfile("spca", fileext = ".h5")
  on.exit(unlink(file))
  writeBin(fit$result_file, file)
  run_task(c(given, file = file), quiet)
}
