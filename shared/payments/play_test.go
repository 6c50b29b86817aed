package payments_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/entitled/entitled/emulator/fakeplay"
	"github.com/entitled/entitled/emulator/sandbox/sandboxtest"
	"github.com/entitled/entitled/shared/api/adminapi"
	"github.com/entitled/entitled/shared/billing"
	"github.com/entitled/entitled/shared/logging"
)

func TestAChargeBecomesARecordAndAnEvent(t *testing.T) {
	s := open(t, "reports: {currency: USD, rates: {EUR: 1.08}}")
	token := s.Buy(fakeplay.BuyRequest{ProductID: "premium", BasePlanID: "monthly", UserID: "ada", PriceMicros: 4_990_000, Currency: "EUR", RegionCode: "DE"})
	s.WantOK(s.User("ada").Verify(token))
	s.Equal("orders calls on a request's path", s.PlayCalls(fakeplay.BatchGetOrders), 0)
	money := func(currency string, paid, proceeds int64) billing.Amounts {
		return billing.Amounts{Paid: billing.Money{Micros: paid, Currency: currency}, Tax: billing.Money{Currency: currency}, Proceeds: billing.Money{Micros: proceeds, Currency: currency}}
	}
	want := billing.PaymentRecord{
		Kind: billing.PaymentCharge, At: sandboxtest.Epoch, OrderID: s.Truth(token).Orders[0].ID, Store: billing.OriginPlay, Package: sandboxtest.Package,
		ProductID: "premium", ProductKind: billing.KindSubscription, BasePlanID: "monthly", Country: "DE", Cohort: "2030-01", Months: []billing.Month{"2030-01"},
		Amounts: money("EUR", 4_990_000, 4_241_500), Converted: money("USD", 5_389_200, 4_580_820), Rate: billing.Rate{Num: 27, Den: 25},
	}
	s.Equal("the records", s.records(), []billing.PaymentRecord{want})
	e := s.OnlyEvent(billing.EventPaymentRecorded)
	s.Equal("the event", []any{e.UserID, e.OrderID, e.Paid, e.ConvertedPaid, e.Country}, []any{"ada", want.OrderID, want.Paid, want.Converted.Paid, "DE"})
}

func TestWhatIsFreeOrATestHasNoRecord(t *testing.T) {
	s := open(t, "")
	s.Buy(fakeplay.BuyRequest{ProductID: "lifetime", UserID: "tester", Test: true})
	s.Buy(fakeplay.BuyRequest{ProductID: "lifetime", UserID: "winner", PromoCode: "FREE"})
	pending := s.Buy(fakeplay.BuyRequest{ProductID: "lifetime", UserID: "slow", Pending: true, PriceMicros: 9_000_000})
	s.Buy(fakeplay.BuyRequest{ProductID: "premium", UserID: "ada", Trial: 3 * fakeplay.Day, OfferID: "trial3", PriceMicros: five})
	s.PassDays(2)
	s.wantPaid()
	s.Token(s.Play.CompletePayment(fakeplay.TokenRequest{PurchaseToken: pending}))
	s.PassDays(2)
	s.wantPaid(9_000_000, five)
}

func TestRenewalsThatWereNeverNotifiedAreRecorded(t *testing.T) {
	s := open(t, "")
	s.subscribe("ada")
	s.wantPaid(five)
	s.Deliver(fakeplay.Lose)
	s.Clock.Set(sandboxtest.Epoch.AddDate(0, 3, 1))
	s.wantPaid(five, five, five, five)
	s.wantAnnounced(five, five, five, five)
}

func TestARenewalJustBeforeAPlanChangeIsRecorded(t *testing.T) {
	s := open(t, "")
	token := s.subscribe("ada")
	s.wantPaid(five)
	s.Deliver(fakeplay.Lose)
	s.Clock.Set(sandboxtest.Epoch.AddDate(0, 2, 1))
	s.WantOK(s.User("ada").Verify(s.ChangePlan(fakeplay.ChangePlanRequest{PurchaseToken: token, ProductID: "teams", PriceMicros: 9_000_000, Mode: fakeplay.ChargeFullPrice})))
	s.wantPaid(five, five, five, 9_000_000)
}

func TestEachRefundOfAnOrderIsRecordedOnce(t *testing.T) {
	s := open(t, "")
	token := s.Buy(fakeplay.BuyRequest{ProductID: "coins", UserID: "ada", Quantity: 4, PriceMicros: 1_000_000})
	for _, units := range []int{1, 1, 2} {
		s.Pass(time.Hour)
		s.Do(s.Play.Refund(fakeplay.RefundRequest{PurchaseToken: token, Quantity: units}))
	}
	s.PassDays(3)
	s.wantPaid(4_000_000, -1_000_000, -1_000_000, -2_000_000)
	s.wantAnnounced(4_000_000, -1_000_000, -1_000_000, -2_000_000)
	s.Equal("the proceeds of the first refund", s.records()[1].Proceeds.Micros, int64(-850_000))
}

func TestARefundThatIsHeardBeforeItsPayment(t *testing.T) {
	s := open(t, "")
	token := s.boughtEarlier(fakeplay.BuyRequest{ProductID: "lifetime", UserID: "ada", PriceMicros: five}, time.Hour)
	s.Do(s.Play.Refund(fakeplay.RefundRequest{PurchaseToken: token, Revoke: true}))
	s.RunSweep()
	s.wantPaid(five, -five)
}

func TestAnOperatorsRefundWithoutRevocationIsRecorded(t *testing.T) {
	s := open(t, "")
	token := s.subscribe("ada")
	s.PassDays(32)
	s.change("orders/refund", fmt.Sprintf(`"purchase":%q`, s.Truth(token).Orders[0].ID))
	s.wantPaid(five, five, -five)
}

func TestOneUnknownOrderHoldsUpNoOther(t *testing.T) {
	s := open(t, "")
	for n := range 15 {
		s.subscribe(fmt.Sprint("user-", n))
	}
	s.Play.Script("odd-token", fakeplay.GetProduct, http.StatusOK, `{"orderId":"GPA.1","purchaseStateContext":{"purchaseState":"PURCHASED"},
		"acknowledgementState":"ACKNOWLEDGEMENT_STATE_ACKNOWLEDGED","purchaseCompletionTime":"2030-01-10T12:00:00Z","productLineItem":[{"productId":"lifetime"}]}`)
	s.WantOK(s.User("odd").Post("/v1/purchases/verify", `{"purchase_token":"odd-token","product_id":"lifetime"}`))
	s.Equal("records", len(s.records()), 15)
	s.Equal("calls to halve 16 ids", s.PlayCalls(fakeplay.BatchGetOrders), 9)
	s.Pass(2 * time.Hour)
	s.Equal("the check", s.checks()["payments"].Status, adminapi.Warning)
	s.PassDays(8)
	s.Equal("the work left after a week", s.Purchase("odd-token").Recording.DueAt, time.Time{})
}

func TestARefusedOrdersPermissionTouchesNothingElse(t *testing.T) {
	s := open(t, "")
	s.subscribe("bob")
	s.RunSweep()
	before := s.checks()
	s.FailPlay(fakeplay.OutageRequest{Methods: []fakeplay.Method{fakeplay.BatchGetOrders}, Status: http.StatusUnauthorized})
	token := s.subscribe("ada")
	s.PassDays(1)
	s.Equal("granted", s.WantOK(s.User("ada").Verify(token)).Purchase.Granted, true)
	checks := s.checks()
	if orders := checks["play_orders"]; orders.Status != adminapi.Failed || !strings.Contains(orders.Fix, "View financial data") {
		t.Errorf("the check of orders is %+v", orders)
	}
	s.Equal("the check of payments", checks["payments"].Status, adminapi.Warning)
	s.Equal("checks that do not pass", len(checks), len(before)+2)
	for _, alert := range []string{logging.CredentialsRefused, logging.SweepBehind} {
		s.Equal("logged "+alert, strings.Contains(s.Logs(), alert), false)
	}
	s.Play.EndOutage()
	s.Pass(time.Hour)
	s.wantPaid(five, five)
}

func TestShadowModeRecordsPayments(t *testing.T) {
	s := open(t, "policy: {mode: shadow}")
	s.subscribe("ada")
	s.wantPaid(five)
}

func TestARefundDuringTheReadIsNotLost(t *testing.T) {
	s := open(t, "")
	token := s.subscribe("ada")
	s.Play.BeforeAnswer(func(_ context.Context, call fakeplay.Call) {
		if call.Method == fakeplay.BatchGetOrders {
			s.Play.BeforeAnswer(nil)
			s.Do(s.Play.Refund(fakeplay.RefundRequest{PurchaseToken: token, Revoke: true}))
		}
	})
	s.RunSweep()
	s.Pass(time.Minute)
	s.wantPaid(five, -five)
}

func TestPaymentsFollowTheirPurchaseAndCountOneCustomer(t *testing.T) {
	s := open(t, "")
	token := s.subscribe("")
	s.WantOK(s.User("ada").Verify(token))
	s.wantPaid(five)
	s.change("purchases/transfer", fmt.Sprintf(`"purchase":%q,"user_id":"bob","new_user":true`, token))
	s.change("customers/merge", `"from":"bob","to":"cy","new_user":true`)
	s.PassDays(32)
	s.Buy(fakeplay.BuyRequest{ProductID: "lifetime", UserID: "cy", PriceMicros: 9_000_000})
	s.wantPaid(five, five, 9_000_000)
	s.wantOf("ada")
	s.wantOf("bob")
	s.wantOf("cy", 9_000_000, five, five)
	var months []string
	for _, r := range s.records() {
		months = append(months, fmt.Sprint(r.Cohort, r.Months))
	}
	s.Equal("cohorts and months", months, []string{"2030-01[2030-01]", "2030-01[2030-02]", "2030-01[]"})
}

func TestErasureKeepsTheMoneyAndNothingElse(t *testing.T) {
	s := open(t, "")
	token := s.subscribe("ada")
	s.wantPaid(five)
	unrecorded := s.Buy(fakeplay.BuyRequest{ProductID: "lifetime", UserID: "ada", PriceMicros: 9_000_000})
	s.Clock.Set(s.Clock.Now().Add(time.Second))
	wantNoOrderID := func() {
		t.Helper()
		dump, err := s.Memory().Dump()
		s.Do(err)
		s.Equal("an order id is stored", strings.Contains(string(dump), "GPA."), false)
	}
	s.change("customers/delete", `"customer":"ada","force":true`)
	wantNoOrderID()
	s.Equal("records", len(s.records()), 2)
	s.Do(s.Play.Refund(fakeplay.RefundRequest{PurchaseToken: unrecorded, Revoke: true}))
	s.Equal("the refund", amounts(s.records())[2:], []int64{-9_000_000})
	// A refunded order is read again after a day, since Play's first answer may lag.
	s.PassDays(2)
	wantNoOrderID()
	s.wantAnnounced(five)

	// The subscription goes on, and comes back with its renewal.
	s.PassDays(32)
	s.WantOK(s.User("ada").Verify(token))
	s.Equal("what came after", amounts(s.records())[2:], []int64{-9_000_000, five})
	s.wantOf("ada", five)
}

func TestErasureRecordsThePaymentsOfAnAlias(t *testing.T) {
	s := open(t, "")
	s.WantOK(s.User("ada").Verify(s.subscribe("ada")))
	s.wantPaid(five)
	s.Buy(fakeplay.BuyRequest{ProductID: "lifetime", AccountID: billing.AccountOf("ada").AppAccountToken(), PriceMicros: 9_000_000})
	s.Clock.Set(s.Clock.Now().Add(time.Second))
	s.change("customers/delete", `"customer":"ada","force":true`)
	s.Equal("records", len(s.records()), 2)
}
