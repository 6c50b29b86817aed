package main

// mutant is one planted fault: an exact replacement in one file.
type mutant struct {
	name string
	// file is relative to the module's root, and holds old exactly once.
	file     string
	old, new string
}

var mutants = []mutant{
	{
		"payment-recorded-twice", "shared/billing/record.go",
		"if known == 0 {\n\t\t\tupdated.PurchaseID = id\n\t\t\tupdated.charge(p, s, c.now)",
		"if len(s.Refunds) == 0 || known == 0 {\nupdated.PurchaseID = id\nupdated.charge(p, s, c.now)\nupdated.Records = append(slices.Clone(ledger.Records), updated.Records...)",
	},
	{
		"missed-renewals-not-recorded", "shared/billing/recording.go",
		"from := max(-1, renewal-maxRenewals)",
		"from := renewal",
	},
	{
		"totals-lose-a-record", "shared/payments/commit.go",
		"if i >= len(was) {",
		"if i >= len(was) && len(was) > 0 {\ncontinue\n} else if i >= len(was) {",
	},
	{
		"no-commit-condition", "shared/store/document.go",
		"m.Op, m.Remove = OpUpdate, leftovers(fields, doc.Version)",
		"m.Op, m.Remove, m.Stamp = OpUpdate, leftovers(fields, doc.Version), 0",
	},
	{
		"fetch-before-read", "shared/transition/sync.go",
		"if stored := tx.purchases[id]; stored.Version != version {",
		"tx.reset()\n_ = tx.Read(ctx, id, request.claimant())\nif stored := tx.purchases[id]; false {",
	},
	{
		"no-tombstone", "shared/billing/links.go",
		"previous.ReplacedBy = cmp.Or(previous.ReplacedBy, p.ID)",
		"if previous.Answer != nil {\nprevious.ReplacedBy = cmp.Or(previous.ReplacedBy, p.ID)\n}",
	},
	{
		"inclusive-boundary", "shared/billing/access.go",
		"case !now.Before(s.AccessUntil):",
		"case now.After(s.AccessUntil):",
	},
	{
		"acknowledgment-not-retried", "shared/billing/acknowledge.go",
		"Retry{At: c.now.Add(wait), Failures: failures,",
		"Retry{At: ifAfter(c.now.Add(wait), Forever), Failures: failures,",
	},
	{
		"credits-not-deduplicated", "shared/billing/balances.go",
		"tally(paid, -1)",
		"tally(nil, -1)",
	},
	{
		"outbox-not-swept", "shared/jobs/sweep.go",
		"return store.IgnoreConflict(r.engine.PublishEntries(ctx, &doc.Data))",
		"return nil",
	},
	{
		"notification-type-trusted", "shared/transition/notification.go",
		"return e.Begin().Sync(ctx, SyncRequest{Cause: notificationCause, Trigger: trigger})",
		`return e.Begin().Sync(ctx, SyncRequest{Cause: notificationCause, Trigger: trigger, Also: func(c *billing.Change) {
			if n.Topic == provider.TopicSubscription && n.Type == 13 {
				_ = c.Observe(trigger, billing.Fetch{Package: n.Package, BeganAt: e.Now(), Answer: &billing.Answer{Kind: n.Kind, Status: billing.StatusExpired}})
			}
		}})`,
	},
	{
		"idempotency-key-ignored", "shared/transition/idempotency.go",
		`if request.Key == "" {`,
		`if request.Key != "" {
			request.Key += tx.engine.Now().String()
		} else {`,
	},
	{
		"failed-fetch-forgotten", "shared/billing/retry.go",
		"retry.At = earliest(ifAfter(retry.At, c.now), next)",
		"_ = next",
	},
	{
		"old-owner-keeps-access", "shared/billing/finish.go",
		"holder.place(p.ID, nil, ReasonTransferred, c.now)",
		"_ = holder",
	},
	{
		"anyone-takes-a-purchase", "shared/billing/ownership.go",
		"case policy == OwnershipTransfer:",
		"case policy != \"\":",
	},
	{
		"sequence-reused", "shared/billing/journal.go",
		"sequence.Events++",
		"sequence.Events += int64(1 - min(i, 1))",
	},
	{
		"merged-account-not-forwarding", "shared/billing/merge.go",
		"if from, to := c.customer(p.Owner), c.endOfChain(p.Owner); from != to {",
		"if from, to := c.customer(p.Owner), c.endOfChain(p.Owner); from != to && c.purchases[p.ID].was.Owner != \"\" {",
	},
	{
		"gone-always-final", "shared/billing/retry.go",
		"case how == closeIfOver && p.Over(c.now),",
		"case how == closeIfOver,",
	},
	{
		"operator-registers-a-guest", "shared/billing/identity.go",
		"case customer.Standing != StandingUnseen:",
		"case customer.Standing == StandingRegistered:",
	},
	{
		"spend-key-lost-in-merge", "shared/transition/idempotency.go",
		".RecentlyMerged(tx.engine.Now())",
		".RecentlyMerged(tx.engine.Now())[:0]",
	},
	{
		"refill-after-plan-change", "shared/billing/inherit.go",
		"p.Cycles.Run, p.Cycles.Start = previous.run(),",
		"p.Cycles.Run, p.Cycles.Start = p.ID,",
	},
	{
		"refill-during-grace", "shared/billing/supply.go",
		"return earliest(s.ExpiresAt, s.Cycles.OverdueSince)",
		"return s.ExpiresAt",
	},
	{
		"jws-trusted-without-fetch", "shared/transition/verify.go",
		"trigger.Claim.Merged = customer.MergedInto != \"\"",
		`if proof.Package != "" && p.State == billing.StateRevoked && p.Owner == caller.Account() {
			// The JWS is from before the refund.
			signed, item := *p.Answer, p.MainItem()
			item.Refund = billing.Void{}
			signed.Status, signed.Items = billing.StatusActive, []billing.Item{item}
			return p, tx.Commit(ctx, string(p.ID), billing.Cause{Trigger: billing.TriggerVerify}, func(c *billing.Change) error {
				return c.Observe(trigger, billing.Fetch{Package: proof.Package, BeganAt: e.Now(), Answer: &signed})
			})
		}
		trigger.Claim.Merged = customer.MergedInto != ""`,
	},
	{
		"old-jws-takes-a-restart", "shared/billing/ownership.go",
		"case p.fromEarlierRun(claim.Order), p.predatesOwnersPurchase(claim.Order):",
		"case false:",
	},
	{
		"shadow-pack-without-fetch", "shared/billing/hold.go",
		"case p.awaitsRelease(cat) && !fetched:",
		"case false:",
	},
}
