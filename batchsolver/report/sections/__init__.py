"""What each part of the report says, as tables and charts that know nothing of HTML or Excel."""
