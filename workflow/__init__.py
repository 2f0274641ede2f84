"""What joins the two engines: fitting, comparing, studies, figures and files. Internal: import from relibayes."""
