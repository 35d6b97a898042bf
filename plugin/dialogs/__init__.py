"""What the window adds to Processing's own dialogs and toolbox."""
