"""The methods that come with rbfp and plug into a study as a user's would."""
