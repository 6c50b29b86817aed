package oracle

import "time"

// The collections that the oracle reads.
const (
	Customers   = "entitled_customers"
	Purchases   = "entitled_purchases"
	Journal     = "entitled_journal"
	SweepStatus = "entitled_sweep"
	ledgers     = "entitled_payments"
	dailyTotals = "entitled_revenue"
	receipts    = "entitled_receipts"
	playActions = "entitled_play_actions"
)

// Document is a raw document as a commit left it. A deleted one has no fields.
type Document struct {
	Collection, ID string
	Fields         Fields
}

// Fields are the contents of a raw document, or of a map within one.
type Fields map[string]any

func field[T any](f Fields, name string) T {
	value, _ := f[name].(T)
	return value
}

// Text is a string field, or empty.
func (f Fields) Text(name string) string { return field[string](f, name) }

// Time is a timestamp field, or zero.
func (f Fields) Time(name string) time.Time { return field[time.Time](f, name) }

// Map is a map field, or nil.
func (f Fields) Map(name string) Fields { return field[map[string]any](f, name) }

func (f Fields) number(name string) int64 { return field[int64](f, name) }

// List is a field that lists maps.
func (f Fields) List(name string) (list []Fields) {
	for _, value := range field[[]any](f, name) {
		element, _ := value.(map[string]any)
		list = append(list, element)
	}
	return list
}
