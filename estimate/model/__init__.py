"""Models as users state them (`spec`), and their translation into arrays (`build`)."""
