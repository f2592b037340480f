"""One module a verb: paths and options in, a typed result out."""
