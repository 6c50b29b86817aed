package admin

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/entitled/entitled/shared/api/adminapi"
	"github.com/entitled/entitled/shared/billing"
	"github.com/entitled/entitled/shared/support"
)

// userOf resolves an operator's text to a user id. For a new user, the text is the id.
func (h *handler) userOf(ctx context.Context, actor, field, text string, newUser bool) (string, error) {
	if newUser {
		return text, cmp.Or(needText(field, text, billing.MaxTokenBytes), checkUserID(text), h.refuseNewUser(ctx, text))
	}
	customer, err := h.findCustomer(ctx, actor, field, text)
	if billing.CodeOf(err) == billing.CodeNotFound {
		return "", support.HintEmail(text, billing.Errorf(billing.CodeNotFound,
			"this user was never seen: check the id, which is case-sensitive; a grant, credits or a purchase can go to a new user with --new-user (new_user)"))
	}
	if err != nil {
		return "", err
	}
	for _, id := range []string{customer.UserID, text, strings.TrimSpace(text)} {
		if billing.AccountOf(id) == customer.Account {
			return id, nil
		}
	}
	return "", badRequest("this account's user id is not known, as the app has not called for it: name the user by that id")
}

// refuseNewUser refuses a stored account's id, which would be hashed again into a customer who does not exist.
func (h *handler) refuseNewUser(ctx context.Context, text string) error {
	switch customer, err := h.Engine.Store().MistakenAccount(ctx, text); {
	case customer == nil:
		return err
	case customer.UserID == "":
		return badRequest("this is a customer's account id, not a new user's id: give the user id, of which the account id is the SHA-256")
	}
	return badRequest("this is a customer's account id, not a new user's id: leave out --new-user (new_user) to act on that customer")
}

func (h *handler) grant(ctx context.Context, actor string, r adminapi.GrantRequest) (answer adminapi.WarnedView, err error) {
	until, err := grantEnd(r, h.Engine.Now())
	if err = cmp.Or(needText("entitlement", r.Entitlement, maxNameBytes), err); err != nil {
		return answer, err
	}
	user, err := h.userOf(ctx, actor, "user_id", r.UserID, r.NewUser)
	if err != nil {
		return answer, err
	}
	request := requestOf(r.Intent, "grant", actor, billing.AccountOf(user), r.Entitlement, r.For, r.Until.UTC(), r.Forever)
	if answer.View, err = h.Engine.Apply(ctx, request, func(c *billing.Change) error { return c.Grant(user, r.Entitlement, until) }); err != nil {
		return answer, err
	}
	customer, err := h.Engine.Customer(ctx, answer.Account)
	if err == nil {
		answer.Warning = grantWarning(customer, r.Entitlement, until, answer.Now, h.Engine.Catalog().Policy.Shadow)
	}
	return answer, err
}

func grantEnd(r adminapi.GrantRequest, now time.Time) (time.Time, error) {
	switch {
	case !exactlyOne(r.For != "", !r.Until.IsZero(), r.Forever):
		return time.Time{}, badRequest("say how long the grant lasts, with exactly one of for, until and forever")
	case r.Forever:
		return billing.Forever, nil
	case r.For == "":
		return r.Until, nil
	}
	length, err := needDuration("for", r.For)
	return now.Add(length), err
}

func (h *handler) revokeGrant(ctx context.Context, actor string, r adminapi.RevokeGrantRequest) (billing.View, error) {
	customer, err := h.findCustomer(ctx, actor, "customer", r.Customer)
	if err = cmp.Or(needText("grant", r.Grant, maxNameBytes), err); err != nil {
		return billing.View{}, err
	}
	return h.Engine.Apply(ctx, requestOf(r.Intent, "grant_revoke", actor, customer.Account, r.Grant),
		func(c *billing.Change) error { return c.RevokeGrant(customer.Account, r.Grant) })
}

func (h *handler) extendTrial(ctx context.Context, actor string, r adminapi.ExtendTrialRequest) (billing.View, error) {
	by, err := needDuration("by", r.By)
	if err = cmp.Or(needText("plan", r.Plan, maxNameBytes), err); err != nil {
		return billing.View{}, err
	}
	user, err := h.userOf(ctx, actor, "user_id", r.UserID, false)
	if err != nil {
		return billing.View{}, err
	}
	return h.Engine.Apply(ctx, requestOf(r.Intent, "trial_extend", actor, billing.AccountOf(user), r.Plan, by),
		func(c *billing.Change) error { return c.ExtendTrial(user, r.Plan, by) })
}

func (h *handler) adjustCredits(ctx context.Context, actor string, r adminapi.AdjustCreditsRequest) (billing.View, error) {
	user, err := h.userOf(ctx, actor, "user_id", r.UserID, r.NewUser)
	if err = cmp.Or(needText("balance", r.Balance, maxNameBytes), err); err != nil {
		return billing.View{}, err
	}
	return h.Engine.Apply(ctx, requestOf(r.Intent, billing.TriggerAdjust, actor, billing.AccountOf(user), r.Balance, r.Amount),
		func(c *billing.Change) error { return c.AdjustCredits(user, r.Balance, r.Amount) })
}

func (h *handler) reverseCredits(ctx context.Context, actor string, r adminapi.ReverseCreditsRequest) (answer adminapi.Reversed, err error) {
	user, err := h.userOf(ctx, actor, "user_id", r.UserID, false)
	if err == nil {
		answer.View, answer.Returned, err = h.Engine.ReverseSpend(ctx, actor, user, r.Key, r.Reason)
	}
	return answer, err
}

func (h *handler) transferPurchase(ctx context.Context, actor string, r adminapi.TransferRequest) (billing.View, error) {
	// Find the purchase first, because that lookup may store the user for the first time.
	match, err := h.findPurchase(ctx, actor, r.Purchase)
	if err != nil {
		return billing.View{}, err
	}
	user, err := h.userOf(ctx, actor, "user_id", r.UserID, r.NewUser)
	if err != nil {
		return billing.View{}, err
	}
	p, account := match.Purchase, billing.AccountOf(user)
	return h.Engine.Apply(ctx, requestOf(r.Intent, "purchase_transfer", actor, account, p.ID), func(c *billing.Change) error {
		return c.Transfer(p.ID, user)
	})
}

func (h *handler) mergeCustomers(ctx context.Context, actor string, r adminapi.MergeRequest) (billing.View, error) {
	from, err := h.findCustomer(ctx, actor, "from", r.From)
	if err != nil {
		return billing.View{}, err
	}
	user, err := h.userOf(ctx, actor, "to", r.To, r.NewUser)
	if err != nil {
		return billing.View{}, err
	}
	// After the merge an order id finds a different customer, so a retry is matched by the request's text.
	return h.Engine.Apply(ctx, requestOf(r.Intent, billing.TriggerSupportMerge, actor, billing.AccountOf(user), r.From),
		func(c *billing.Change) error { return c.MergeCustomer(from.Account, strings.TrimSpace(r.From), user) })
}

func (h *handler) operate(trigger billing.Trigger) func(context.Context, string, adminapi.PlayRequest) (adminapi.Purchase, error) {
	return func(ctx context.Context, actor string, r adminapi.PlayRequest) (adminapi.Purchase, error) {
		options, err := operationOf(trigger, r)
		if err != nil {
			return adminapi.Purchase{}, err
		}
		operation := support.Operation{
			Operation: options, Engine: h.Engine, Actor: actor, Reason: strings.TrimSpace(r.Reason), Key: r.Key, Target: r.Purchase,
		}
		var p *billing.Purchase
		var orderID string
		if r.DryRun {
			p, orderID, err = operation.Preview(ctx)
		} else {
			p, err = operation.Run(ctx)
		}
		if err != nil {
			return adminapi.Purchase{}, err
		}
		shown := h.describe(p, nil)
		shown.OrderID = cmp.Or(orderID, shown.OrderID)
		return shown, nil
	}
}

func operationOf(trigger billing.Trigger, r adminapi.PlayRequest) (billing.Operation, error) {
	operation := billing.Operation{
		Trigger:  trigger,
		Final:    r.Final && trigger == billing.TriggerCancel,
		Prorated: r.Prorated && trigger == billing.TriggerRevoke,
		Revoke:   r.Revoke && trigger == billing.TriggerRefund,
	}
	err := needText("purchase", r.Purchase, billing.MaxTokenBytes)
	if err == nil && trigger == billing.TriggerDefer {
		operation.By, err = needDuration("by", r.By)
	}
	return operation, cmp.Or(err, operation.Check())
}

// deleteCustomer takes no order or token: looking one up after the deletion would store it again.
func (h *handler) deleteCustomer(ctx context.Context, actor string, r adminapi.DeleteRequest) (adminapi.Deleted, error) {
	if err := needText("customer", r.Customer, billing.MaxTokenBytes); err != nil {
		return adminapi.Deleted{}, err
	}
	account, err := h.finder.FindAccount(ctx, r.Customer)
	if err != nil {
		return adminapi.Deleted{}, err
	}
	account = cmp.Or(account, billing.AccountOf(r.Customer))
	customer, err := h.Engine.Customer(ctx, account)
	if err != nil {
		return adminapi.Deleted{}, err
	}
	// The reason is kept after the deletion, so the user id is redacted. A shorter id would match within words.
	if id := cmp.Or(customer.UserID, strings.TrimSpace(r.Customer)); len(id) > 3 {
		r.Reason = strings.ReplaceAll(r.Reason, id, "[erased]")
	}
	err = support.Erase(ctx, h.Engine, requestOf(r.Intent, "customer_delete", actor, account), r.Force)
	return adminapi.Deleted{Account: account}, support.HintEmail(r.Customer, err)
}
