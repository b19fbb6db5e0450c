"""The native form of `lvwfst.acoustic.hmm.context_rule.ContextRule`."""

from libc.stdint cimport int32_t

from lvwfst.base._arrays cimport address


cdef extern from "acoustic/hmm/context_rule.h" namespace "lvwfst" nogil:
    cppclass ContextRule:
        int32_t num_left, num_right, left_edge, right_edge, first_filler
        const int32_t* rows
        const int32_t* labels
        const int32_t* left_classes
        const int32_t* right_classes
        bint is_filler(int32_t symbol)
        int32_t row(int32_t left, int32_t symbol)
        int32_t label_before(int32_t row, int32_t symbol)
        int32_t label_at_edge(int32_t row)
        int32_t filler_label(int32_t symbol)


cdef inline ContextRule rule_of(object context) except *:
    cdef ContextRule rule
    rule.num_left, rule.num_right = context.rows.shape[1], context.labels.shape[1]
    rule.left_edge, rule.right_edge, rule.first_filler = context.left_edge, context.right_edge, context.first_filler
    rule.rows = <const int32_t*>address(context.rows, "i4")
    rule.labels = <const int32_t*>address(context.labels, "i4")
    rule.left_classes = <const int32_t*>address(context.left_classes, "i4")
    rule.right_classes = <const int32_t*>address(context.right_classes, "i4")
    return rule
