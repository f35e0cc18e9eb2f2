"""What the server keeps in the journal's database: tokens, logins and the webhooks' places."""
