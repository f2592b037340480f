"""The steps that every verb goes through: plan, guard, work on workers, commit. It knows no verb."""
