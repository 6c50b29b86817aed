package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/entitled/entitled/shared/billing"
)

const (
	formatField = "format"
	// A document is written in the lowest format that holds it.
	lowestFormat  int64 = 1
	highestFormat int64 = billing.FormatExtended
)

// Version is the state in which a document was read. The zero Version means absent.
type Version struct {
	stamp Stamp
	// names lists the stored fields. Firestore's client has no conditional
	// replace, so a Put has to remove by name those that it no longer has.
	names string
}

// nameSeparator is not UTF-8, so no field name holds it.
const nameSeparator = "\xff"

// Doc is a document as it was read, or as it is to be written.
type Doc[T any] struct {
	ID      string
	Data    T
	Version Version
	// read is the raw document, if it was read by its id.
	read Record
}

// Exists reports whether the document was stored when it was read.
func (d Doc[T]) Exists() bool { return d.Version != Version{} }

// Collection is a set of documents of the struct type T.
type Collection[T any] struct {
	name   string
	layout *layout
	// compressible is set by compressing.
	compressible []string
}

var declaredCollections []string

// newCollection declares a collection, in a package variable.
func newCollection[T any](name string) Collection[T] {
	c := Collection[T]{name: name, layout: layoutOf(reflect.TypeFor[T]())}
	for _, f := range c.layout.fields {
		if isStoreField(f.name) {
			panic("store: " + name + " may not have a field of its own named " + f.name)
		}
	}
	declaredCollections = append(declaredCollections, name)
	return c
}

// CollectionNames lists the declared collections, sorted.
func CollectionNames() []string {
	return slices.Compact(slices.Sorted(slices.Values(declaredCollections)))
}

func isStoreField(name string) bool { return name == formatField || name == RevisionField }

// Name is the collection's id in Firestore.
func (c Collection[T]) Name() string { return c.name }

// Get reads one document. An absent one is no error: it has only its ID.
func (c Collection[T]) Get(ctx context.Context, s *Store, id string) (Doc[T], error) {
	doc := Doc[T]{ID: id}
	err := s.Read(ctx, c.Want(&doc))
	return doc, err
}

// Want asks Store.Read to replace doc with what is stored under its ID.
func (c Collection[T]) Want(doc *Doc[T]) Read {
	return Read{key: Key{c.name, doc.ID}, fill: func(record Record) (err error) {
		*doc, _, err = c.decode(record)
		doc.read = record
		return err
	}}
}

// WantAll is Want for several ids. Store.Read fills the documents, in the order of the ids.
func WantAll[T any, ID ~string](c Collection[T], ids []ID) ([]Doc[T], []Read) {
	docs, reads := make([]Doc[T], len(ids)), make([]Read, len(ids))
	for i, id := range ids {
		docs[i].ID = string(id)
		reads[i] = c.Want(&docs[i])
	}
	return docs, reads
}

// GetOrReset is Get for a document that its writer can do without. One that cannot
// be decoded comes back empty, with an error that wraps ErrReset, and a Put of it replaces
// what is stored. A document of a newer format is never reset.
func (c Collection[T]) GetOrReset(ctx context.Context, s *Store, id string) (Doc[T], error) {
	var doc Doc[T]
	err := s.Read(ctx, Read{key: Key{c.name, id}, fill: func(record Record) (err error) {
		doc, _, err = c.decode(record)
		if _, newer := errors.AsType[*FormatError](err); err == nil || newer {
			return err
		}
		doc.Version = versionOf(record)
		return fmt.Errorf("%w: %w", ErrReset, err)
	}})
	return doc, err
}

// Put creates the document if its Version is zero. Otherwise Put replaces the whole document, if it is
// unchanged since it was read. Later changes to doc do not reach the Write.
func (c Collection[T]) Put(doc Doc[T]) Write {
	m := c.mutation(OpCreate, doc)
	fields, err := encodeStruct(reflect.ValueOf(&doc.Data).Elem(), 0)
	if err != nil {
		return Write{m, err}
	}
	m.Fields = fields
	fields[formatField], fields[RevisionField] = lowestFormat, int64(1)
	if versioned, ok := any(&doc.Data).(interface{ Format() int64 }); ok {
		fields[formatField] = versioned.Format()
	}
	if err := c.fit(m.Key, fields); err != nil {
		return Write{m, err}
	}
	if doc.Exists() {
		delete(fields, RevisionField)
		m.Op, m.Remove = OpUpdate, leftovers(fields, doc.Version)
		if doc.read.ID == doc.ID && doc.read.Stamp == m.Stamp {
			m.Stored = doc.read.Fields
		}
	}
	return Write{mutation: m}
}

// leftovers names what is stored at a version and is not among fields.
func leftovers(fields Fields, version Version) (names []string) {
	for name := range strings.SplitSeq(version.names, nameSeparator) {
		if _, kept := fields[name]; !kept && name != "" && !isStoreField(name) {
			names = append(names, name)
		}
	}
	return names
}

// Delete deletes a document, if it is unchanged. An absent one must still be absent.
func (c Collection[T]) Delete(doc Doc[T]) Write {
	if !doc.Exists() {
		return c.Guard(doc)
	}
	return Write{mutation: c.mutation(OpDelete, doc)}
}

// Guard writes nothing, and fails the commit if the document changed or appeared.
func (c Collection[T]) Guard(doc Doc[T]) Write {
	return Write{mutation: c.mutation(OpCheck, doc)}
}

// Clear removes top-level fields from whatever version is stored, which makes a new version. An absent
// document is a conflict.
func (c Collection[T]) Clear(id string, fields ...string) Write {
	m := Mutation{Op: OpUpdate, Key: Key{c.name, id}, Remove: slices.Compact(slices.Sorted(slices.Values(fields)))}
	for _, name := range fields {
		if _, known := c.layout.byName[name]; !known {
			return Write{m, fmt.Errorf("there is no top-level field %q to clear", name)}
		}
	}
	return Write{mutation: m}
}

func (c Collection[T]) mutation(op Op, doc Doc[T]) Mutation {
	return Mutation{Op: op, Key: Key{c.name, doc.ID}, Stamp: doc.Version.stamp}
}

// decode gives a broken document no Version, so that no Put can overwrite it.
// It also returns the fields without compression, or as stored if they are broken.
func (c Collection[T]) decode(record Record) (Doc[T], Fields, error) {
	doc := Doc[T]{ID: record.ID}
	if record.Stamp == 0 {
		return doc, nil, nil
	}
	fields, err := c.expand(record.Fields)
	if err = cmp.Or(checkFormat(record.Fields), err); err == nil {
		err = decodeStruct(fields, reflect.ValueOf(&doc.Data).Elem())
	}
	if err != nil {
		return Doc[T]{ID: record.ID}, record.Fields, fmt.Errorf("%w %s: %w", ErrBroken, Key{c.name, record.ID}, err)
	}
	doc.Version = versionOf(record)
	return doc, fields, nil
}

func versionOf(record Record) Version {
	names := slices.AppendSeq(make([]string, 0, len(record.Fields)), maps.Keys(record.Fields))
	slices.Sort(names)
	return Version{stamp: record.Stamp, names: strings.Join(names, nameSeparator)}
}

func checkFormat(fields Fields) error {
	raw, present := fields[formatField]
	format, whole := raw.(int64)
	switch {
	case present && !whole:
		return errors.New("its format is not an integer")
	case format > highestFormat:
		return &FormatError{Format: format}
	}
	return nil
}
