package deploytest

import (
	"cmp"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/entitled/entitled/shared/store"
)

const ttlField = "delete_at"

// indexFile is indexes.json. Its maps are keyed by collection.
type indexFile struct {
	Composite []index             `json:"composite"`
	Exempt    map[string][]string `json:"exempt"`
	// ExemptBeyondPlay applies only with the App Store or an external seller.
	ExemptBeyondPlay map[string][]string `json:"exempt_beyond_play"`
	TTL              map[string]string   `json:"ttl"`
}

type index struct {
	Collection string `json:"collection"`
	// Fields each hold a path, a space, and ASCENDING, DESCENDING or CONTAINS.
	Fields []string `json:"fields"`
}

// needs gives the composite index that a query needs, or else the fields whose automatic indexes serve it.
func needs(shape store.Shape) (composite, automatic []string) {
	var paths, fields []string
	add := func(path, mode string) {
		if path != "" && !slices.Contains(paths, path) {
			paths, fields = append(paths, path), append(fields, path+" "+mode)
		}
	}
	add(shape.Contains, "CONTAINS")
	for _, path := range slices.Sorted(slices.Values(shape.Equal)) {
		add(path, "ASCENDING")
	}
	direction := "ASCENDING"
	if shape.Descending {
		direction = "DESCENDING"
	}
	add(shape.Order, direction)
	// A sum is read from the index, as if the query were also ordered by its field.
	for _, path := range slices.Sorted(slices.Values(shape.Sum)) {
		add(path, direction)
	}
	// Firestore merges automatic indexes for filters, but not for an order or a sum.
	if len(paths) < 2 || (shape.Order == "" && len(shape.Sum) == 0) {
		return nil, paths
	}
	return fields, nil
}

type document struct {
	collection string
	typ        reflect.Type
	// texts are its strings, and lists of strings, that are long or secret.
	texts []string
}

func documentOf[T any](c store.Collection[T], texts ...string) document {
	return document{c.Name(), reflect.TypeFor[T](), texts}
}

// busy lists the collections that are large, often written, or have a time to live.
// An exemption takes minutes to apply, so the others keep their automatic indexes.
var busy = []document{
	documentOf(store.Customers, "announced", "paid_entitlements"), documentOf(store.Purchases, "token"), documentOf(store.Journal),
	documentOf(store.IdempotencyRecords), documentOf(store.Deliveries, "body"), documentOf(store.RefundCursors), documentOf(store.Operations),
	documentOf(store.Reviews, "token"), documentOf(store.HistoryCursors), documentOf(store.DailyTotals), documentOf(store.Ledgers),
}

// beyondPlay lists, by collection, the fields that Google Play writes never, or too rarely to need an exemption.
var beyondPlay = map[string][]string{
	store.Purchases.Name():      {"debits", "expected_order_at", "owner_order_at", "reported", "resubscribed_at", "reversals", "run_start", "transferred_order_at"},
	store.HistoryCursors.Name(): {"apps"},
}

// costlyFields are those that make many index entries, or that rise from one
// document to the next as times do, which caps a collection's rate of writes.
func (d document) costlyFields() (names []string) {
	for _, field := range reflect.VisibleFields(d.typ) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		typ := field.Type
		if typ.Kind() == reflect.Pointer || typ.Kind() == reflect.Slice {
			typ = typ.Elem()
		}
		if name != "" && name != "-" && (typ.Kind() == reflect.Struct || typ.Kind() == reflect.Map || slices.Contains(d.texts, name)) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// covers reports whether exempting a field also exempts a path.
func covers(field, path string) bool { return strings.HasPrefix(path+".", field+".") }

func wantedIndexes(shapes []store.Shape) indexFile {
	file := indexFile{Exempt: map[string][]string{}, ExemptBeyondPlay: map[string][]string{}, TTL: map[string]string{}}
	automatic := map[string][]string{}
	for _, shape := range shapes {
		composite, paths := needs(shape)
		automatic[shape.Collection] = append(automatic[shape.Collection], paths...)
		if composite != nil {
			file.Composite = append(file.Composite, index{shape.Collection, composite})
		}
	}
	order := func(a, b index) int {
		return cmp.Or(cmp.Compare(a.Collection, b.Collection), slices.Compare(a.Fields, b.Fields))
	}
	slices.SortFunc(file.Composite, order)
	file.Composite = slices.CompactFunc(file.Composite, func(a, b index) bool { return order(a, b) == 0 })

	for _, d := range busy {
		for _, field := range d.costlyFields() {
			if slices.ContainsFunc(automatic[d.collection], func(path string) bool { return covers(field, path) }) {
				continue
			}
			exempt := file.Exempt
			if slices.Contains(beyondPlay[d.collection], field) {
				exempt = file.ExemptBeyondPlay
			}
			exempt[d.collection] = append(exempt[d.collection], field)
			if field == ttlField {
				file.TTL[d.collection] = field
			}
		}
	}
	return file
}

func TestIndexesAreThoseThatTheQueriesNeed(t *testing.T) {
	checkGenerated(t, "indexes.json", wantedIndexes(store.Shapes()))
}

func TestEveryDocumentThatExpiresHasATimeToLive(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(checkout, "shared", "*", "*.go"))
	if err != nil {
		t.Fatal(err)
	}
	expiring := 0
	for _, file := range files {
		if !strings.HasSuffix(file, "_test.go") {
			expiring += strings.Count(string(readFile(t, file)), `json:"`+ttlField)
		}
	}
	if ttl := readData[indexFile](t, "indexes.json").TTL; len(ttl) != expiring {
		t.Errorf("%d documents have %s, and indexes.json expires %v: add the others to busy", expiring, ttlField, ttl)
	}
}

func TestWhatAQueryNeeds(t *testing.T) {
	for _, tc := range []struct {
		name                 string
		shape                store.Shape
		composite, automatic string
	}{
		{"by id", store.Shape{}, "", ""},
		{"one range", store.Shape{Order: "a", Descending: true}, "", "a"},
		{"only filters", store.Shape{Equal: []string{"b", "a"}, Contains: "c"}, "", "c, a, b"},
		{"one sum", store.Shape{Sum: []string{"a"}}, "", "a"},
		{"a filter and an order", store.Shape{Equal: []string{"z"}, Order: "a", Descending: true}, "z ASCENDING, a DESCENDING", ""},
		{"a list and an order", store.Shape{Contains: "z", Order: "a"}, "z CONTAINS, a ASCENDING", ""},
		{"a filter and a sum", store.Shape{Equal: []string{"z"}, Sum: []string{"a"}}, "z ASCENDING, a ASCENDING", ""},
		{"a range and sums", store.Shape{Order: "m", Sum: []string{"z", "m", "a"}}, "m ASCENDING, a ASCENDING, z ASCENDING", ""},
	} {
		composite, automatic := needs(tc.shape)
		if strings.Join(composite, ", ") != tc.composite || strings.Join(automatic, ", ") != tc.automatic {
			t.Errorf("%s needs %q and %q, want %q and %q", tc.name, composite, automatic, tc.composite, tc.automatic)
		}
	}
}

func TestAFieldThatIsQueriedAloneIsNotExempt(t *testing.T) {
	purchases := store.Purchases.Name()
	for path, field := range map[string]string{"created_at": "created_at", "acknowledgment.deadline": "acknowledgment"} {
		if !slices.Contains(wantedIndexes(nil).Exempt[purchases], field) {
			t.Errorf("%s is indexed though nothing queries it", field)
		}
		if slices.Contains(wantedIndexes([]store.Shape{{Collection: purchases, Order: path}}).Exempt[purchases], field) {
			t.Errorf("%s is exempt though a query orders by %s", field, path)
		}
	}
}
